"""All that decides the flags of a run, besides the observations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

from cloud_detect.core.block import Header
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.releases import Release, Sensor
from cloud_detect.settings.switches import SchemeOptions

S = TypeVar("S", bound=BaseSettings, covariant=True)


@dataclass(frozen=True)
class Configuration(Generic[S]):
    """It is made once for a run, and passed to the screener, the writers and the diagnostics."""

    release: Release
    sensor: Sensor
    header: Header
    settings: S
    switches: SchemeOptions
