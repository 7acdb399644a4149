// The entry of a pool's threads.
import { compute } from "@seisq/pipeline";
import { replyOf, type Reply } from "./wire.js";

export default (task: Parameters<typeof compute>[0]): Promise<Reply> => replyOf(() => compute(task));
