import { testCursorProperties } from './cursor-property.js';

await testCursorProperties(1 / 4);
