import type { Env } from "./durable-object.ts";

export { Collector } from "./durable-object.ts";

const collectorOf = (env: Env) => env.COLLECTOR.getByName("collector");

export default {
  fetch: (request, env) => collectorOf(env).fetch(request),

  async scheduled(_controller, env) {
    const problem = await collectorOf(env).collect();
    if (problem !== null) throw new Error(problem);
  },
} satisfies ExportedHandler<Env>;
