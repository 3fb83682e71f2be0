import { SpindleError } from "../../../base/util/errors.js";

export interface ContainerId {
  attempt: { application: { sequence: number; clusterTimestamp: number }; number: number };
  /** The ResourceManager's epoch, above the container's number. */
  id: bigint;
}

const numberBits = 40n;

function padded(value: number | bigint, width: number): string {
  return String(value).padStart(width, "0");
}

type ApplicationId = ContainerId["attempt"]["application"];

export function formatApplicationId({ clusterTimestamp, sequence }: ApplicationId): string {
  return `application_${clusterTimestamp}_${padded(sequence, 4)}`;
}

export function parseApplicationId(text: string): ApplicationId {
  const [, clusterTimestamp, sequence] = checkApplicationId(text).split("_").map(Number);
  return { clusterTimestamp, sequence };
}

export function applicationIdOf({ attempt }: ContainerId): string {
  return formatApplicationId(attempt.application);
}

export function formatContainerId(containerId: ContainerId): string {
  const epoch = containerId.id >> numberBits;
  const application = applicationIdOf(containerId).slice("application_".length);
  const number = padded(BigInt.asUintN(Number(numberBits), containerId.id), 6);
  return `container_${epoch > 0 ? `e${padded(epoch, 2)}_` : ""}${application}_${padded(containerId.attempt.number, 2)}_${number}`;
}

export function parseContainerId(text: string): ContainerId {
  const match = /^container_(?:e(\d+)_)?(\d+)_(\d+)_(\d+)_(\d+)$/.exec(text);
  if (!match)
    throw new SpindleError(`"${text}" is not a container id, such as container_1700000000000_0001_01_000002.`);
  const [, epoch = "0", clusterTimestamp, sequence, attempt, number] = match;
  const application = { sequence: Number(sequence), clusterTimestamp: Number(clusterTimestamp) };
  return { attempt: { application, number: Number(attempt) }, id: (BigInt(epoch) << numberBits) | BigInt(number) };
}

export function isApplicationId(text: string): boolean {
  return /^application_\d+_\d+$/.test(text);
}

export function checkApplicationId(text: string): string {
  if (isApplicationId(text)) return text;
  throw new SpindleError(
    `"${text}" is not an application id, such as application_1700000000000_0001. "spindle list --all" shows them.`,
  );
}
