// Validates WGSL files with Tint, the strict compiler in npm's `webgpu` package. It needs no GPU.
//
// Usage: node tint.mjs FOLDER_WITH_NODE_MODULES FILE...
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";

const [modules, ...files] = process.argv.slice(2);
const installed = createRequire(resolve(modules, "index.js")).resolve("webgpu");
const { create } = await import(pathToFileURL(installed));
const gpu = create(["backend=null"]);
const adapter = await gpu.requestAdapter();
const device = await adapter.requestDevice({ requiredFeatures: ["subgroups"] });

let failed = 0;
for (const file of files) {
  const source = readFileSync(file, "utf8");
  // naga takes subgroups as a capability, and Tint as a directive. Line numbers stay as they are.
  const code = source.includes("subgroupShuffle") ? `enable subgroups; ${source}` : source;
  device.pushErrorScope("validation");
  const { messages } = await device.createShaderModule({ code }).getCompilationInfo();
  const error = await device.popErrorScope();
  if (error || messages.length > 0 || source.includes("diagnostic(")) {
    console.error(`${file}: ${error?.message ?? messages[0]?.message ?? "a diagnostic is turned off"}`);
    failed += 1;
  }
}
console.log(`Tint: ${files.length - failed} passed, ${failed} failed`);
process.exit(failed > 0 || files.length === 0 ? 1 : 0);
