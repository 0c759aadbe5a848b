// Pages live in the fragment, as in #/runs/12, so that they never clash with the API's paths.
import { useEffect, useState } from "preact/hooks";

/** @typedef {{ page: string, id: string | undefined, query: URLSearchParams }} Place */

/** @returns {Place} */
function currentPlace() {
  const [path = "", query] = location.hash.replace(/^#\/?/, "").split("?");
  const [page = "", id] = path.split("/");
  return { page, id, query: new URLSearchParams(query) };
}

export function usePlace() {
  const [place, setPlace] = useState(currentPlace);
  useEffect(() => {
    const update = () => setPlace(currentPlace());
    addEventListener("hashchange", update);
    return () => removeEventListener("hashchange", update);
  }, []);
  return place;
}

/**
 * @param {string} ip
 * @param {string} [at]
 */
export function lookupLink(ip, at) {
  return `#/lookup?${new URLSearchParams(at ? { ip, at } : { ip })}`;
}

/** @param {number} id */
export function runLink(id) {
  return `#/runs/${id}`;
}
