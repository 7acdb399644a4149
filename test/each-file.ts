import { afterAll } from "vitest";
import { removeTempFolders } from "./support/temp.js";

afterAll(removeTempFolders);
