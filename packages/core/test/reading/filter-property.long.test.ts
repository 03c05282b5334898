import { testFilterProperties } from './filter-property.js';

await testFilterProperties(1);
