import type { Sequelize } from 'sequelize';

/** A write goes by statement on a model without hooks, and by instance on one with them. */
export const ways: [name: string, hooks: object][] = [
  ['without hooks', {}],
  ['with hooks', { beforeSave() {}, beforeCreate() {}, beforeDestroy() {} }],
];

/** A `define` for models with snake_case columns and, unless its options say otherwise, no timestamps. */
export function modelsOn(sequelize: Sequelize) {
  return (name: string, attributes: any, options = {}): any =>
    sequelize.define(name, attributes, { underscored: true, timestamps: false, ...options });
}

/** An attribute that is NOT NULL. */
export const required = (type: any) => ({ type, allowNull: false });
