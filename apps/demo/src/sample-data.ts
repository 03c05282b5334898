const words = (list: string) => list.split(', ');

/** Each tenant writes on subjects of its own, so a switch of tenant is plain to see. */
export const tenants = [
  {
    name: 'Sample Bakery',
    posts: 30_000,
    authors: words('Aardvark, Badger, Camel, Dingo, Ferret, Gecko'),
    subjects: words(
      'rye sourdough, croissants, the deck oven, bagels, brioche, pizza dough, cinnamon buns, spelt flour, ' +
        'the night shift, focaccia, puff pastry, baguettes, pretzels, lemon tarts, the proofing room, ciabatta',
    ),
  },
  {
    name: 'Sample Observatory',
    posts: 20_000,
    authors: words('Heron, Ibis, Jackdaw, Kestrel, Lapwing'),
    subjects: words(
      'the main mirror, comets, the dome motor, variable stars, lunar eclipses, the spectrograph, meteor showers, ' +
        'light pollution, exoplanets, sunspots, the radio dish, dark frames, nebulae, star charts',
    ),
  },
  { name: 'Sample Newcomer', posts: 0, authors: words('Marmot'), subjects: [] },
];

export const tags = words('howto, news, review, question, tools, history, opinion, events');

export const openings = words(
  'Notes on, A second look at, Getting started with, What we learned from, Five questions about, A week with, ' +
    'In praise of, Common mistakes with, A short history of, Making time for, Rethinking, A checklist for',
);

export const bodies = [
  'This is sample text. It stands in for a first attempt, what went wrong with it, and what to try next time.',
  'This is sample text, in place of a list of measurements and the one surprise among them.',
  'This is sample text. A real post would compare two methods here, and come down on the side of the simpler one.',
  'This is sample text, where the steps would go: what to prepare, how long to wait, and how to tell that it worked.',
];
