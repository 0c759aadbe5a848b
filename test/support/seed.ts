import fc from "fast-check";

fc.configureGlobal({ seed: Number(process.env.FC_SEED ?? 20261224) });
