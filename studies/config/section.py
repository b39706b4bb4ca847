"""What all the sections of a study file have in common."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, model_validator

from model.vocabulary import spelling_key


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _accept_any_letter_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = {spelling_key(name): name for name in cls.model_fields}
        tidied = {fields.get(spelling_key(str(key)), key): value for key, value in given.items()}
        if len(tidied) < len(given):
            raise ValueError("a key is given twice, in different spellings")
        return tidied


def beside_study_file(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path()) / path


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] < pair[1]:
        raise ValueError("the lower end must be below the upper end")
    return pair


StudyPath = Annotated[Path, AfterValidator(beside_study_file)]
Range = Annotated[tuple[float, float], AfterValidator(_rising)]
