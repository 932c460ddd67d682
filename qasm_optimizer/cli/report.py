"""`qasm-optimizer report`: one job as one HTML page."""

from __future__ import annotations

import argparse
from pathlib import Path

from qasm_optimizer.cli import EXIT_DONE
from qasm_optimizer.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERTIFICATE", help="a NAME.certificate.json; - is standard input")
    parser.add_argument("-o", "--output", default="-", metavar="PAGE.html", help="default: standard output")
    parser.add_argument("--title", help="the page's heading (default: NAME)")


def run(arguments: argparse.Namespace) -> int:
    import sys

    from qasm_optimizer.certificate import SUFFIX, load_certificate, read_certificate
    from qasm_optimizer.cli.files import STANDARD_INPUT_NAME, STANDARD_STREAM, identity, is_stream, write_files
    from qasm_optimizer.report import render_report

    if not is_stream(arguments.output) and identity(arguments.output) == identity(arguments.certificate):
        raise InputError("the page would overwrite the certificate", file=arguments.output)
    if arguments.certificate == STANDARD_STREAM:
        file, name = STANDARD_INPUT_NAME, "Optimization report"
        certificate = read_certificate(sys.stdin.buffer, file)
    else:
        file, name = arguments.certificate, Path(arguments.certificate).name.removesuffix(SUFFIX)
        certificate = load_certificate(file)
    try:
        page = render_report(certificate, arguments.title or name)
    except InputError as error:
        error.file = file
        raise
    write_files({arguments.output: page.encode(errors="replace")})
    return EXIT_DONE
