/** A collector that serves JSON pages of whatever rows a test gives it, valid or not. */
export class StubCollector {
  rows = [];
  allowed = [];
  feeds = [];
  /** `config_id` and `loaded_feeds`. */
  metadata = {};
  down = false;
  /** Offers only `/ips?page=N`, in pages of this many rows. */
  minimalPageSize = undefined;
  /** May return a Response in place of the usual one. */
  intercept = undefined;
  paths = [];
  #version = 0;

  /** Takes whole rows, `{ ip: score }`, or a list of addresses of score 4. */
  serve(rows) {
    const pairs = Array.isArray(rows)
      ? rows.map((row) => (typeof row === "string" ? [row, 4] : row))
      : Object.entries(rows);
    this.rows = pairs.map((row) => (Array.isArray(row) ? { ip: row[0], score: row[1], is_whitelisted: false } : row));
    this.#version++;
  }

  fetch = async (address, init) => {
    const url = new URL(address);
    this.paths.push(url.pathname + url.search);
    if (this.down) throw new Error("the collector is down");
    return (await this.intercept?.(url, init)) ?? this.#answer(url);
  };

  #answer({ pathname, searchParams }) {
    const minimal = this.minimalPageSize;
    if (pathname === "/allow" && !minimal) return Response.json({ success: true, data: this.allowed });
    if (pathname === "/feeds" && !minimal) return Response.json({ success: true, data: this.feeds });
    if (pathname !== "/ips") return new Response("Not found", { status: 404 });
    const page = Number(searchParams.get("page"));
    const limit = minimal ?? Number(searchParams.get("limit"));
    const total = this.rows.length;
    return Response.json({
      success: true,
      data: this.rows.slice((page - 1) * limit, page * limit),
      pagination: { page, limit, total, has_next: page * limit < total },
      metadata: minimal ? {} : { snapshot: `s${this.#version}`, ...this.metadata },
    });
  }
}
