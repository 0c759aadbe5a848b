// The wrangler files bundle these as text.
declare module "*.jsonc" {
  const text: string;
  export default text;
}
