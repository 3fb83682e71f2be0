import { findZone, offsetText, type Zone } from "../../types/zones.js";

/** A region, the hours by which its winter is ahead of UTC, and its short names for winter and summer. */
const regions: readonly (readonly [region: string, hours: number, winter: string, summer?: string])[] = [
  ["Pacific/Honolulu", -10, "HST", "HDT"],
  ["America/Anchorage", -9, "AKST", "AKDT"],
  ["America/Los_Angeles", -8, "PST", "PDT"],
  ["America/Denver", -7, "MST", "MDT"],
  ["America/Chicago", -6, "CST", "CDT"],
  ["America/New_York", -5, "EST", "EDT"],
  ["America/Bogota", -5, "COT"],
  ["America/Lima", -5, "PET"],
  ["America/Caracas", -4, "VET"],
  ["America/Halifax", -4, "AST", "ADT"],
  ["America/St_Johns", -3.5, "NST", "NDT"],
  ["America/Buenos_Aires", -3, "ART"],
  ["America/Sao_Paulo", -3, "BRT"],
  ["Europe/London", 0, "GMT", "BST"],
  ["WET", 0, "WET", "WEST"],
  ["CET", 1, "CET", "CEST"],
  ["Africa/Lagos", 1, "WAT"],
  ["EET", 2, "EET", "EEST"],
  ["Africa/Johannesburg", 2, "SAST"],
  ["Europe/Istanbul", 3, "TRT"],
  ["Europe/Moscow", 3, "MSK"],
  ["Asia/Karachi", 5, "PKT"],
  ["Asia/Kathmandu", 5.75, "NPT"],
  ["Asia/Bangkok", 7, "ICT"],
  ["Asia/Jakarta", 7, "WIB"],
  ["Asia/Makassar", 8, "WITA"],
  ["Asia/Hong_Kong", 8, "HKT"],
  ["Asia/Kuala_Lumpur", 8, "MYT"],
  ["Asia/Singapore", 8, "SGT"],
  ["Australia/Perth", 8, "AWST"],
  ["Asia/Jayapura", 9, "WIT"],
  ["Asia/Seoul", 9, "KST"],
  ["Australia/Sydney", 10, "AEST", "AEDT"],
  ["Pacific/Auckland", 12, "NZST", "NZDT"],
];

/** The zone that a text names. A short name stands for its region, but to the legacy parser for its season's offset. */
export function zoneNamed(name: string, isLegacy: boolean): Zone | undefined {
  const found = name === "GMT" ? undefined : regions.find(([, , winter, summer]) => name === winter || name === summer);
  if (!found) return findZone(name);
  const [region, hours, , summer] = found;
  return findZone(isLegacy && summer ? offsetText((hours + Number(name === summer)) * 3600) : region);
}
