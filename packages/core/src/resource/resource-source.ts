import type { CatalogTable } from '../catalog/catalog.js';
import { type AnyModel, inSchemaOf, tableSql } from '../model/internals.js';
import { type Declaration, declareModel, describeTable } from '../model/table.js';
import type { RelationInfo } from './entity.js';
import type { ResourceOptions } from './options.js';
import type { Denials } from './policy/field-access.js';
import { describeResource, type ResourceInfo, type TableSource } from './resource.js';

/** A model and its options, from which a resource is described: at start-up, and again with each catalog. */
export class ResourceSource {
  /** By the model alone. */
  readonly declared: ResourceInfo;
  /** The tables to look for in the catalog, the router's own first. */
  readonly tableNames: string[];
  /** Each model as it was when the router was built, and the same in the router's schema. */
  private readonly models = new Map<AnyModel, { original: Declaration; moved?: Declaration }>();
  /** The model whose schema the related ones share. */
  private readonly routerModel: AnyModel;

  constructor(
    private readonly model: AnyModel,
    private readonly options: ResourceOptions = {},
    /** For a nested write: the relation whose crud this is. */
    private readonly via?: RelationInfo,
  ) {
    this.routerModel = via?.write?.place.above[0]?.table.model ?? model;
    this.declared = this.describe();
    const declarations = [...this.models.values()].flatMap(({ original, moved }) =>
      moved ? [original, moved] : [original],
    );
    this.tableNames = [...new Set(declarations.map(({ model }) => tableSql(model).text))];
  }

  /** The resource, given what the catalog says of each of `tableNames`. */
  describe(catalog?: (CatalogTable | undefined)[], denials?: Denials): ResourceInfo {
    try {
      return this.describeWith(catalog, { keepsId: false, denials });
    } catch (error) {
      if (!catalog) throw error;
      // The options name an `id` that a table lacks. Only the calls that use it need fail.
      return this.describeWith(catalog, { keepsId: true, denials });
    }
  }

  private describeWith(
    catalog: (CatalogTable | undefined)[] | undefined,
    { keepsId, denials }: { keepsId: boolean; denials?: Denials },
  ): ResourceInfo {
    const catalogOf = ({ model }: Declaration) => catalog?.[this.tableNames.indexOf(tableSql(model).text)];
    const tableOf: TableSource = (model, key) => {
      const { original, moved } = this.declarationsOf(model);
      // Before the catalog is known, a relation back to the router's own table must already be seen as one.
      const isRoot = moved && tableSql(moved.model).text === tableSql(this.routerModel).text;
      const declaration = moved && (isRoot || catalogOf(moved)) ? moved : original;
      return describeTable({ ...declaration, keepsId }, catalogOf(declaration), key);
    };
    return describeResource(this.model, this.options, { tableOf, denials, via: this.via });
  }

  private declarationsOf(model: AnyModel) {
    let known = this.models.get(model);
    if (!known) {
      const original = declareModel(model);
      const moved = inSchemaOf(this.routerModel, model);
      known = { original, moved: moved && { ...original, model: moved } };
      this.models.set(model, known);
    }
    return known;
  }
}
