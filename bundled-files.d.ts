// wrangler bundles the config as bytes, so that any encoding survives; the CLI bundles it as text.
declare module "*.jsonc" {
  const content: ArrayBuffer | string;
  export default content;
}
