declare module "snappyjs" {
  export function compress(raw: Buffer): Buffer;
}
