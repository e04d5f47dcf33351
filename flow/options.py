"""Declared settings, and their errors in the user's terms."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo

from .errors import InputError, did_you_mean
from .units import has_unit

Keys = tuple[str | int, ...]


class Origin(NamedTuple):
    """Where a setting was written, and the folder that its paths are relative to."""

    file: str
    line: int | None
    folder: Path

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line)


def _leaves(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        value = list(value.values())
    return [leaf for item in value for leaf in _leaves(item)] if isinstance(value, list | tuple) else [value]


def _counts_a_truth(given: Any, read: Any) -> bool:
    """Whether a true or false, which YAML also makes of yes, no, on and off, was read as a number."""
    if isinstance(read, dict) and isinstance(given, Mapping):
        given, read = list(given.values()), list(read.values())
    if isinstance(read, list | tuple) and isinstance(given, list | tuple):
        return any(map(_counts_a_truth, given, read))
    return isinstance(given, bool) and isinstance(read, int | float) and not isinstance(read, bool)


def fields_by_key(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """Under the names that a recipe uses."""
    return {field.alias or name: field for name, field in model.model_fields.items()}


class Options(BaseModel):
    """Base of all settings. Unknown keys and non-finite numbers are errors; a key's case is ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        """A default is read as a recipe's value would be, but a quantity's may be a bare number in our units."""
        for field in cls.model_fields.values():
            bare = any(isinstance(leaf, int | float) for leaf in _leaves(field.default))
            if field.default is not None and not (bare and has_unit([field.annotation, *field.metadata])):
                field.validate_default = True

    @field_validator("*", mode="wrap")
    @classmethod
    def _refuse_truth_as_number(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        read = validate(given)
        if _counts_a_truth(given, read):
            raise ValueError("it should be a number, not true or false")
        return read

    @model_validator(mode="before")
    @classmethod
    def _fold_case(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        known = {key.lower(): key for key in fields_by_key(cls)}
        folded = {known.get(str(key).lower(), key): value for key, value in data.items()}
        if len(folded) < len(data):
            raise ValueError("a key is given twice, in different letter case")
        return folded


def _resolve(path: Path, info: ValidationInfo) -> Path:
    folder = info.context((info.field_name,)).folder if info.context else Path.cwd()
    resolved = Path(folder / path.expanduser())
    if not resolved.exists():
        raise ValueError(f"there is no file {resolved}")
    return resolved


RecipePath = Annotated[Path, AfterValidator(_resolve)]
"""An existing file, named relative to the recipe that names it."""

_Model = TypeVar("_Model", bound=BaseModel)


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


def _keys_beside(model: type[BaseModel], keys: Keys) -> list[str]:
    fields = fields_by_key(model)
    for key in keys[:-1]:
        if key in fields and (inner := _models_in(fields[str(key)].annotation)):
            fields = fields_by_key(inner[0])
    return list(fields)


def validate(
    model: type[_Model], data: object, origin_of: Callable[[Keys], Origin], what: str = ""
) -> _Model:
    """Check `data`, and turn the first complaint into an InputError at its line."""
    try:
        return model.model_validate(data, context=origin_of)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing; the spelling is the news.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    keys = error["loc"]
    path = what + ".".join(map(str, keys))
    if error["type"] == "extra_forbidden":
        cause = f"unknown key '{path}'{did_you_mean(str(keys[-1]), _keys_beside(model, keys))}"
    elif error["type"] == "missing":
        cause = f"'{path}' is missing"
    elif error["type"] == "literal_error" and keys[-1] == "version":
        cause = f"version must be the bare number {error['ctx']['expected']}, not {error['input']!r}"
    elif error["type"] == "literal_error":
        choices = [word.strip("' ") for word in error["ctx"]["expected"].replace(" or ", ",").split(",")]
        cause = f"{path} cannot be '{error['input']}'{did_you_mean(str(error['input']), choices)}"
    elif error["type"] in ("model_type", "dict_type"):
        cause = f"{path or 'the file'} must hold keys and values, not {error['input']!r:.60}"
    else:
        message = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        cause = f"{path}: {message}" if path else message
    raise origin_of(keys).error(cause)


@contextmanager
def blaming(origin: Origin) -> Iterator[None]:
    """Give an InputError that has no place this one."""
    try:
        yield
    except InputError as error:
        raise (error if error.file else origin.error(error.cause)) from None


Locate = Callable[..., Origin]
"""From the keys of a setting to where it was written."""
