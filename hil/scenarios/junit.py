"""Scenario results as JUnit XML."""

import re
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hil.scenarios.run import Result

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")


def junit_xml(
    results: Sequence[Result], command: str = "scenario", properties: Mapping[str, str] = {}
) -> str:
    root = Element("testsuites")
    suite = SubElement(
        root,
        "testsuite",
        name=f"bms-hil {command}",
        tests=str(len(results)),
        failures=str(sum(bool(result.failures) for result in results)),
        errors="0",
        skipped=str(sum(result.skipped is not None for result in results)),
    )
    if properties:
        listed = SubElement(suite, "properties")
        for name, value in properties.items():
            SubElement(listed, "property", name=name, value=value)
    for result in results:
        case = SubElement(
            suite,
            "testcase",
            classname=command,
            name=result.name,
            time=f"{result.duration_s:.2f}",
        )
        if result.failures:
            SubElement(case, "failure", message=result.failures[0]).text = "\n".join(
                result.failures
            )
        if result.unchecked:
            SubElement(case, "system-out").text = f"not checked: {'; '.join(result.unchecked)}"
        if result.skipped:
            SubElement(case, "skipped", message=result.skipped)
    indent(root)
    return _NOT_XML.sub("?", tostring(root, "unicode", xml_declaration=True)) + "\n"
