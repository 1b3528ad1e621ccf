import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from small_labs import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_conda_environment_agrees_with_pyproject():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    *packages, from_pip = environment["dependencies"]
    # On conda-forge, plain matplotlib brings Qt with it.
    packages = {package.replace("matplotlib-base", "matplotlib") for package in packages}
    assert packages == {f"python{PROJECT['requires-python']}", "pip", *PROJECT["dependencies"]}
    assert from_pip == {"pip": ["--editable ."]}


def test_every_requirement_has_a_plain_pin_that_satisfies_it():
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    assert not any("://" in line for line in lines)
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert {clause.operator for pin in pins for clause in pin.specifier} == {"=="}
    for wanted in map(
        Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["test"]
    ):
        versions = [
            clause.version
            for pin in pins
            for clause in pin.specifier
            if canonicalize_name(pin.name) == canonicalize_name(wanted.name)
        ]
        assert versions, f"{wanted.name} is not pinned"
        assert all(version in wanted.specifier for version in versions)
