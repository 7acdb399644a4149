// Prints all that the result of a test depends on outside the checkout. Nx makes it a part of each test's cache key,
// so a run that skipped tests for want of a tool is not replayed once the tool is there.
import { describeTools } from "./setup/tools.mjs";

const READ_BY_TESTS = /^(SEISQ_|AWS_|PYTHON|LC_)|^(CI|TZ|LANG|NODE_OPTIONS|NODE_ENV|(HTTPS?|NO)_PROXY)$/i;

const variables = Object.entries(process.env).filter(([name]) => READ_BY_TESTS.test(name));
console.log(JSON.stringify({ variables: variables.sort(), tools: describeTools() }));
