// Usage: node build-routers.js <count>
// Prints the milliseconds that it takes to build so many routers, each for models of its own.
import { Sequelize } from 'sequelize';
import { postsRouter } from '../../contenders/ours.js';
import { defineModels } from '../../data/models.js';
import { t } from '../../trpc.js';

const models = Array.from({ length: Number(process.argv[2]) }, () =>
  defineModels(new Sequelize({ dialect: 'postgres' })),
);

const start = performance.now();
t.router(Object.fromEntries(models.map((own, index) => [`posts${index}`, postsRouter(own)])));
console.log(performance.now() - start);
