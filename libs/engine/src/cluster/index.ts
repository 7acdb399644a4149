export { ClusterEngine } from "./cluster-engine.js";
export { doctorFor } from "./doctor.js";
export { keepSchedules, type Scheduled } from "./schedules.js";
export { cancelRun, clusterStatus, type ClusterStatus } from "./status.js";
export { TaskWorker, type TaskReport, type WorkerOptions } from "./task-worker.js";
