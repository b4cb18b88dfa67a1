// Web IDL's conversion of a view, for BYOB reads and the byte stream controller.
import { mustBe } from '../base/errors.js';
import { apply, getterOf } from '../base/intrinsics.js';
import { byteLengthOf, Bytes, isView, type Region, regionOf, typedName, type ViewType } from '../base/views.js';

const isResizable = getterOf<boolean>(ArrayBuffer.prototype, 'resizable') as (() => boolean) | undefined;

const KINDS = 'Int8 Uint8Clamped Int16 Uint16 Int32 Uint32 Float16 Float32 Float64 BigInt64 BigUint64';
const viewTypes: Record<string, ViewType> = { DataView };
for (const kind of KINDS.split(' ')) {
  viewTypes[`${kind}Array`] = (globalThis as unknown as Record<string, ViewType>)[`${kind}Array`];
}

/** The built-in class of `view`, whatever subclass or realm it is of. */
export function typeOf(view: ArrayBufferView): ViewType {
  const name = typedName(view);
  return name === 'Uint8Array' ? Bytes : viewTypes[name ?? 'DataView'];
}

/**
 * Converts to `ArrayBufferView`, which excludes shared and resizable buffers.
 * @param advice A sentence for the error that says what to do instead.
 */
export function toRegion(value: unknown, action: string, advice = ''): Region {
  if (!isView(value)) throw mustBe(`To ${action}, the argument`, 'a typed array or a DataView', value);
  const region = regionOf(value);
  let fault: string | undefined;
  try {
    if (isResizable === undefined) byteLengthOf(region.buffer);
    else if (apply(isResizable, region.buffer, [])) fault = 'resizable';
  } catch {
    fault = 'shared';
  }
  if (fault !== undefined) {
    throw new TypeError(`Cannot ${action}: its buffer is ${fault} and cannot be transferred.${advice}`);
  }
  return region;
}
