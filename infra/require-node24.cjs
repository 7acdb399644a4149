// infra/test-node24.mjs has every Node process and thread load this file first.
if (!process.version.startsWith("v24.")) throw new Error(`expected Node 24, found ${process.version}`);
