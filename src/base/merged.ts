/**
 * `{ ...base, ...more }`, for code that every request runs. In Node 20, a literal that starts with a spread and adds to
 * it gets a new hidden class each time, which slows it and all code that reads it.
 */
export function merged<Base extends object, More extends object>(base: Base, more: More): Base & More {
  return Object.assign({}, base, more);
}
