"""YAML with the line of every key."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from ..options import Keys, Origin
from .text import read_text
from .versions import upgraded

MAX_BYTES = 4 << 20
MAX_DEPTH = 40
MAX_VALUES = 200_000  # counted after aliases are expanded
_MERGE, _TEXT = "tag:yaml.org,2002:merge", "tag:yaml.org,2002:str"


def _folded(keys: Keys) -> tuple[str, ...]:
    return tuple(str(key).lower() for key in keys)


@dataclass
class Document:
    data: Any
    name: str
    folder: Path
    lines: dict[tuple[str, ...], int]

    def origin(self, keys: Keys) -> Origin:
        """Where a key was written, or else the nearest key above it."""
        known = (self.lines.get(_folded(keys[:length])) for length in range(len(keys), -1, -1))
        return Origin(self.name, next(filter(None, known), None), self.folder)

    def upgraded(self, name: str) -> Any:
        return upgraded(name, self.data, self.name, self.origin(("version",)).line)


def _check_depth(text: str, path: Path) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            line = event.start_mark.line + 1 if event.start_mark else None
            raise InputError(f"nested more than {MAX_DEPTH} levels deep", path, line)


def _lines(root: yaml.Node, path: Path) -> dict[tuple[str, ...], int]:
    lines: dict[tuple[str, ...], int] = {(): root.start_mark.line + 1}
    pending: list[tuple[Keys, yaml.Node, int]] = [((), root, 0)]
    for keys, node, depth in pending:
        if len(pending) > MAX_VALUES or depth > MAX_DEPTH:
            raise InputError(
                f"its aliases loop, or expand past {MAX_VALUES} values", path, node.start_mark.line + 1
            )
        if isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                lines[_folded((*keys, index))] = item.start_mark.line + 1
                pending.append(((*keys, index), item, depth + 1))
        elif isinstance(node, yaml.MappingNode):
            seen = set()
            for key, value in node.value:
                line = key.start_mark.line + 1
                if not isinstance(key, yaml.ScalarNode):
                    raise InputError("a key must be a plain word", path, line)
                if key.value in seen and key.tag != _MERGE:
                    raise InputError(f"the key '{key.value}' is given twice", path, line)
                seen.add(key.value)
                inner = keys if key.tag == _MERGE else (*keys, key.value)
                lines.setdefault(_folded(inner), line)
                pending.append((inner, value, depth + 1))
    return lines


def _keep_environment_as_text(root: yaml.Node) -> None:
    """YAML would turn 010 into 8, and on into true."""
    for key, table in root.value if isinstance(root, yaml.MappingNode) else ():
        if key.value.lower() == "env" and isinstance(table, yaml.MappingNode):
            for node in (node for pair in table.value for node in pair):
                if isinstance(node, yaml.ScalarNode) and node.tag != _MERGE:
                    node.tag = _TEXT


def read_yaml(path: Path) -> Document:
    text = read_text(path, MAX_BYTES, strict=True)
    try:
        _check_depth(text, path)
        loader = yaml.SafeLoader(text)
        root = loader.get_single_node()
        if root is None:
            raise InputError("the file holds no settings", path, 1)
        lines = _lines(root, path)
        _keep_environment_as_text(root)
        data = loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise InputError(f"not valid YAML: {error.problem}", path, line) from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}", path) from None
    return Document(data, str(path), path.absolute().parent, lines)
