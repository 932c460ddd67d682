"""Start the daemon, drop a circuit into its inbox, and show what comes back. `make demo` runs this."""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from qasm_optimizer.certificate import wording

EXAMPLE = Path(__file__).with_name("toffoli_adder.qasm")
COMMAND = [sys.executable, "-m", "qasm_optimizer"]
PATIENCE_SECONDS = 600  # the first run compiles


def wait_for(daemon, is_there, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_there():
        if daemon.poll() is not None or time.monotonic() > deadline:
            sys.exit(f"The daemon gave no {what}; its log is above.")
        time.sleep(0.1)


def main():
    root = Path(tempfile.mkdtemp(prefix="qasm-optimizer-demo-"))
    result = root / "outbox" / EXAMPLE.name
    certificate_file = result.with_suffix(".certificate.json")
    error_file = root / "failed" / f"{EXAMPLE.stem}.error.json"
    options = ["--profile", "gate-count", "--time-limit", "5", "--workers", "1"]

    print(f"$ qasm-optimizer watch {root} {' '.join(options)} &", flush=True)
    with subprocess.Popen([*COMMAND, "watch", root, *options]) as daemon:
        try:
            wait_for(daemon, (root / "inbox").is_dir, "inbox")
            print(f"$ cp examples/{EXAMPLE.name} {root}/inbox/", flush=True)
            shutil.copyfile(EXAMPLE, root / "inbox" / EXAMPLE.name)
            wait_for(daemon, lambda: certificate_file.exists() or error_file.exists(), "result")
        finally:
            daemon.terminate()
    if error_file.exists():
        sys.exit(error_file.read_text())

    certificate = json.loads(certificate_file.read_bytes())
    print("", *wording.table(certificate), "", sep="\n")
    print(f"$ qasm-optimizer verify examples/{EXAMPLE.name} {result}", flush=True)
    subprocess.run([*COMMAND, "verify", EXAMPLE, result], check=True)
    subprocess.run([*COMMAND, "report", certificate_file, "-o", root / "report.html"], check=True)
    print(f"\nCircuit:     {result}\nCertificate: {certificate_file}\nReport:      {root / 'report.html'}")


if __name__ == "__main__":
    main()
