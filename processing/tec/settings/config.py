"""Configuration files: our settings by name, and the keys of Noja's `tec_proc.cfg`."""

from dataclasses import dataclass, field
from pathlib import Path

from processing.errors import InputError, SettingError
from processing.formats.catalog import ReadOptions, open_bytes
from processing.settings import Setting, build, describe
from processing.tec.settings import TecSettings

_RENAMED = {"input_elevation_limit": "elevation_limit", "code_shift": "levelling_method"}
# A setting, and its values for 0 and 1.
_SWITCHES = {
    "dcb_sliding_avg": ("dcb_smoothing", "none", "average"),
    "multipath_average_all": ("multipath_scope", "day", "run"),
}
_INPUT_FOLDERS = ("leo_rinex_dir", "leo_orbit_dir", "gps_orbit_dir", "gps_dcb_dir")
_PLOT_SWITCHES = ("tec_plotting", "dcb_plotting", "multipath_plotting")
# Folders are searched to any depth, either slash is understood, and nothing here draws.
_NEEDLESS = (
    *("debug", "input_by_year", "path_delimiter", "gnuplot_path"),
    *("tec_plot_dir", "dcb_plot_dir", "multipath_plot_dir"),
)


@dataclass
class Config:
    values: dict[str, str] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)
    out: Path | None = None
    text_tables: bool = False
    text_tables_by_year: bool = False
    notes: list[str] = field(default_factory=list)


def read_config(path: Path) -> Config:
    """Folders in the file count from the file's own folder."""
    from processing.formats.tables import read_key_values

    source = open_bytes(path.name, path.read_bytes())
    config = Config()
    for line, key, value in read_key_values(source):
        try:
            _apply(config, key.lower(), value, path.parent)
        except SettingError as error:
            raise InputError(f"{key}: {error.cause}", path.name, line) from None
    config.notes += source.warnings
    return config


def _apply(config: Config, key: str, value: str, folder: Path) -> None:
    if key in _INPUT_FOLDERS:
        config.paths.append(_folder(folder, value))
    elif key == "tec_output_dir":
        config.out = _folder(folder, value)
    elif key == "tec_output":
        config.text_tables = _is_on(key, value)
    elif key == "output_by_year":
        config.text_tables_by_year = _is_on(key, value)
    elif key in _PLOT_SWITCHES:
        if _is_on(key, value):
            config.notes.append(f"{key} is ignored: the plots are in the web application.")
    elif key in _SWITCHES:
        name, *choices = _SWITCHES[key]
        config.values[name] = choices[_is_on(key, value)]
    elif key not in _NEEDLESS:
        name = _RENAMED.get(key, key)
        of_reading = any(setting.name == name for setting in describe(ReadOptions))
        build(ReadOptions if of_reading else TecSettings, {name: value})
        config.values[name] = value


def _is_on(key: str, value: str) -> bool:
    return bool(Setting(key, bool, False, "", optional=False, help="").parse(value))


def _folder(base: Path, value: str) -> Path:
    return base / Path(value.replace("\\", "/")).expanduser()
