type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `expectType(value).is<T>(true)` compiles only if the value's type is exactly T; `any` is not. */
export declare function expectType<Actual>(value: Actual): { is<Expected>(proof: Same<Actual, Expected>): void };
