export { type Device, type DeviceOptions, startDevice } from './device.ts';
export { MirrorError } from './model/errors.ts';
