import { runProgram } from "../programs.ts";
import { Tree } from "../tree.ts";

/** In PEM: an authority, and the certificate and key that it issued for loopback. */
export interface Certificates {
  ca: string;
  cert: string;
  key: string;
}

let made: Promise<Certificates> | undefined;

/** Made by openssl, at the first call. */
export function loopbackCertificates(): Promise<Certificates> {
  return made ??= make();
}

async function make(): Promise<Certificates> {
  // A configuration of its own keeps the system's default extensions out.
  using tree = new Tree({
    "openssl.cnf": `[req]
distinguished_name = name
[name]
[ca]
basicConstraints = critical, CA:TRUE
keyUsage = keyCertSign
[server]
basicConstraints = CA:FALSE
extendedKeyUsage = serverAuth
subjectAltName = IP:127.0.0.1, DNS:localhost
`,
  });
  const newKey = "-config openssl.cnf -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
  const commands = [
    `req -x509 ${newKey} -extensions ca -subj /CN=throwaway -days 2 -keyout ca.key -out ca.pem`,
    `req -new ${newKey} -subj /CN=loopback -keyout server.key -out server.csr`,
    "x509 -req -in server.csr -CA ca.pem -CAkey ca.key -set_serial 2 -days 2 -sha256" +
    " -extfile openssl.cnf -extensions server -out server.pem",
  ];
  for (const command of commands) {
    const { code, stderr } = await runProgram("openssl", command.split(" "), { cwd: tree.root });
    if (code !== 0) throw new Error(`openssl ${command}: ${stderr}`);
  }
  return { ca: tree.read("ca.pem"), cert: tree.read("server.pem"), key: tree.read("server.key") };
}
