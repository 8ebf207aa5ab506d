// The unit in which a parameter is shown. The server converts the values.

import { field, select, text } from "./dom.js";

export class UnitChoice {
  /** By the stored unit, so that one choice serves every temperature and no wind speed. */
  #wanted = new Map();

  /** Forget every choice but the one that an address holds. */
  restore(parameter, unit) {
    this.#wanted = new Map([[parameter.unit, unit]]);
  }

  /** Return the parameter as it is shown. If it is converted, `storedUnit` is its own unit. */
  apply(parameter) {
    const unit = this.#wanted.get(parameter.unit);
    if (!parameter.units?.includes(unit)) return parameter;
    return { ...parameter, unit, storedUnit: parameter.unit };
  }

  /** Return the picker for a parameter that `apply` gave, or null if it has no other units. */
  field(parameter, onChange) {
    if (!parameter.units?.length) return null;
    const stored = parameter.storedUnit ?? parameter.unit;
    const options = [stored, ...parameter.units].map((unit) => [unit, unit]);
    const chooser = select(options, parameter.unit, (unit) => {
      this.#wanted.set(stored, unit);
      onChange();
    });
    return field(text("unit"), chooser);
  }
}
