export { summarizeChannels, type ChannelSummary } from "../summary.js";
