import signal
import subprocess
import sys


def test_the_output_is_a_source_even_with_steps(cli):
    source = "w = x + g w[n-1]; y = w + w[n-1]"
    assert cli("tf", source).out == "H(z) = (1 + z^-1)/(1 - g z^-1)\n"
    assert cli("equiv", source, cli("tf", source, "--steps").out).code == 0


def test_json_writes_each_product_out(cli):
    ran = cli("tf", "y = 2 a x[n-1]", "--json", "--latex")
    transfer = {"input": "x", "output": "y", "expression": "2*a*z^-1", "latex": r"H(z) = 2\,a\,z^{-1}"}
    assert ran.json == {"transfers": [transfer], "diagnostics": []}


def test_several_ports_are_all_printed_unless_one_is_picked(cli):
    source = "output p, q; p = x; q = x[n-1]"
    assert cli("tf", source).out == "# x -> p\nH(z) = 1\n# x -> q\nH(z) = z^-1\n"
    assert cli("tf", source, "--output", "q").out == "H(z) = z^-1\n"


def test_defaults_are_used_only_on_request(cli):
    source = "param g = 0.5; y = g x"
    assert [cli("tf", source, *flags).out for flags in ([], ["--defaults"])] == ["H(z) = g\n", "H(z) = 0.5\n"]


def test_a_warning_goes_to_standard_error(cli):
    ran = cli("tf", "y = x - x[n-2] + y[n-1]")
    assert (ran.code, ran.out) == (0, "H(z) = 1 + z^-1\n")
    assert "warning[hidden-pole]" in ran.err


def test_the_timeout_is_a_limit_error_and_the_handler_of_ctrl_c_is_put_back(cli):
    handler = signal.getsignal(signal.SIGINT)
    ran = cli("tf", "y = x", "--timeout", "1e-9", "--json")
    assert (ran.code, ran.json["diagnostics"][0]["code"]) == (2, "limit")
    assert signal.getsignal(signal.SIGINT) is handler


def test_ctrl_c_ends_the_algebra_without_a_traceback():
    source = "param idle, k[1..60]; use filters; y = x -> fir_lattice(k)"
    command = [sys.executable, "-m", "blockflow", "equiv", source, f"{source} -> z^-1", "--timeout", "6000"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:
        # The warning comes when the sources have been read, just before the algebra starts.
        assert "idle" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode in (130, -signal.SIGINT), out, "Traceback" in err) == (True, "", False)
