import { guard } from "./index.ts";

// On a route, a Worker's request for its own URL goes to the zone's origin.
export default guard({ fetch: (request) => fetch(request) });
