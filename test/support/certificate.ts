import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { tempFolder } from "./temp.js";

/** The files of a new key, and of a certificate for loopback that it has signed itself. */
export function makeCertificate() {
  const [key, certificate] = ["key.pem", "cert.pem"].map((name) => join(tempFolder(), name));
  const flags = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1,DNS:localhost";
  execFileSync("openssl", [...flags.split(" "), "-keyout", key, "-out", certificate], { stdio: "ignore" });
  return { key, certificate };
}
