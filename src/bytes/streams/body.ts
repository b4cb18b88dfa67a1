import { cannot } from '../../base/errors.js';

/** What is needed of a Response or a Request, of any realm or implementation. */
export interface BodyOwner {
  readonly body?: unknown;
  readonly bodyUsed: boolean;
  arrayBuffer(): Promise<ArrayBuffer>;
}

/** This looks at no global, because Node loads all of `fetch` at the first use of `Response`. */
export function isBodyOwner(value: any): value is BodyOwner {
  return typeof value?.arrayBuffer === 'function' && typeof value.bodyUsed === 'boolean';
}

/**
 * Returns the body as a stream or an iterable, or null if there is none.
 * @param action What fails if the body has been used, as in `Cannot ${action}`.
 */
export function bodyOf(owner: BodyOwner, action: string): unknown {
  if (owner.bodyUsed) throw cannot(action, 'the body has already been used');
  const { body } = owner;
  return body === undefined ? wholeBodyOf(owner) : body;
}

/** A Request of Firefox and a Response of React Native have no `body`, and give their bytes only all at once. */
function* wholeBodyOf(owner: BodyOwner): Iterable<Promise<ArrayBuffer>> {
  yield owner.arrayBuffer();
}
