#!/usr/bin/env node
import { register } from "tsx/esm/api";

// The package ships its TypeScript sources. A tsconfig in the user's folder must not change how they are read.
register({ tsconfig: false });
await import("./main.ts");
