"""Lists the sentences that intake stored before its notices and warnings had codes.

A migration uses them to give each stored sentence its key. They describe what is in old gradebooks,
so they must not follow a later rewording.
"""

_LEFT_OUT = [
    (r"it is a symbolic link, and links are never followed", "symbolic_link"),
    (r"it is a pipe, a socket or a device, not a file", "not_a_file"),
    (r"its path leads out of the zip", "path_outside_zip"),
    (r"its path leads out of its folder", "path_outside_folder"),
    (r"(?:it is larger than|it is over|its code is over) the limit of \d+ MB", "too_large"),
    (r"it cannot be opened \(.*\)", "cannot_open"),
    (r"it cannot be listed \(.*\)", "cannot_list"),
    (r"it is protected by a password", "password_protected"),
    (r"it is packed by an unusual method; zip it with the default settings", "unusual_compression"),
    (r"the zip that holds it is damaged \(.*\)", "in_damaged_zip"),
    (r"it holds more than the limit of [\d,]+ files and folders", "too_many_entries"),
    (r"it is not a zip, or is damaged or cut short \(.*\)", "damaged_zip"),
    (
        r"it is past the limit of [\d,]+ files or \d+ MB for one student, and so is the rest",
        "past_student_limit",
    ),
    (
        r"it and \d+ more are past the limit (?:on the size of all code|of \d+ code files)",
        "past_code_limit",
    ),
    (
        r"it looks like a download for a whole class; if it is, grade it by itself",
        "class_download_inside",
    ),
    (r"only zip archives are read; unpack it, or ask for a zip", "other_archive"),
    (r"it lies past the limit of \d+ nested folders", "folders_too_deep"),
    (r"it lies past the limit of \d+ nested zips", "zips_too_deep"),
    (r"only the best \d+ versions handed in together are graded", "too_many_versions"),
    (
        r"it could answer .+; choose with -a, or give it the assignment's name",
        "fits_several_assignments",
    ),
    (r"neither its name nor its functions are those of an assignment", "fits_no_assignment"),
    (r"it is (?:[^:]+, )?not Python source", "not_python"),
]
"""Each is a notice's whole cause, or follows the name of a file."""

_CONTENTS = [
    (r"the file is empty", "empty_file"),
    (r"the notebook is not valid JSON \(.*\)", "invalid_notebook"),
    (r"the notebook is not valid JSON \(.*\); \d+ cells were saved", "notebook_salvaged"),
    (r"the notebook has more than the limit of [\d,]+ cells", "too_many_cells"),
    (r"the notebook has no code that can be read", "no_code_cells"),
    (r"it is JSON, but not a notebook: it has no list of cells", "not_a_notebook"),
    (r"damaged cells were passed over: [\d, ]+", "damaged_cells"),
]
"""Each follows the name of a file."""

_TELL_APART = "add a column with the id that tells them apart"
_SENTENCES = [
    # Missing work.
    (r"no [^:]+: on the roster, but no work was found", "no_work_found"),
    (r"no [^:]+: handed in no file", "no_file"),
    (r"no [^:]+: handed in only (?P<about>.+?)(?: and \d+ more)?", "only_other_files"),
    (r"no [^:]+: (?P<about>.+?) was not taken: .+", "work_not_taken"),
    # Helper modules.
    (r"a helper module was left out: (?P<about>.+?): .+", "helper_left_out"),
    (r"(?P<about>.+) was left out: a library module has that name", "helper_hides_library"),
    (r"only the first \d+ helper modules were taken", "too_many_helpers"),
    # Whose the work is.
    (r".+ is not on the roster", "not_on_roster"),
    (
        rf".+ fits several students on the roster \((?P<about>.+)\); {_TELL_APART}",
        "fits_several_rows",
    ),
    (rf".+ on the roster fits each of (?P<about>.+); {_TELL_APART}", "shares_a_row"),
    (
        r"its name does not say whose it is; move it into that student's folder",
        "no_student_in_name",
    ),
    (
        r"its name is not <student>\+<assignment>\+<time>, so whose it is cannot be told",
        "not_named_by_exchange",
    ),
    (
        r"the LMS did not name it, so whose it is cannot be told(?:; grade it by itself)?",
        "not_named_by_lms",
    ),
    (
        r"submission_metadata\.yml does not give an address or an id for each of its submitters",
        "unknown_submitter",
    ),
    (r"its name fits the Canvas users .+, who are both on the roster", "fits_two_canvas_users"),
    (
        r"its name holds three numbers; (?P<about>\d+) was taken for the Canvas user",
        "canvas_user_guessed",
    ),
    (r"several students are called .+; Moodle's number parts them", "moodle_namesakes"),
    (r"'.*' was taken for the username in '(?P<about>.+)'", "username_guessed"),
    (r"nothing says whose (?P<about>.+) is, so it is filed under '.+", "student_guessed"),
    (r"the folder is named for .+, but its owner is (?P<about>.+)", "foreign_owner"),
    # When it came.
    (r"its date '(?P<about>.*)' cannot be read, so its time is unknown", "unreadable_time"),
    (r"the time in the folder's name is not a real time", "unreadable_time"),
    (r"its time has no zone, so .+ was taken; set `timezone` in course\.toml", "time_without_zone"),
    (r"its time was not believed: inside a zip it cannot be checked", "time_in_zip"),
    (r"timestamp\.txt says .+, but the folder's name says (?P<about>.+)", "timestamp_differs"),
    (r"timestamp\.txt holds no time that can be read", "empty_timestamp"),
    (
        r"timestamp\.txt counts only where nbgrader's `submitted` folder is named",
        "timestamp_ignored",
    ),
    (r"the folder is dated .+, but was last changed (?P<about>.+)", "changed_at_other_time"),
    # Which file was taken.
    (r"(?P<about>.+) is also this student's; the later one listed counts", "undated_twin"),
    (r".+? was preferred to what came with it: (?P<about>.+)", "preferred_version"),
    (r"(?P<about>.+) was taken for \S+", "other_file_name"),
]

INTAKE_WORDING: list[tuple[str, str]] = [
    *((f"(?s){pattern}", code) for pattern, code in (*_SENTENCES, *_LEFT_OUT)),
    *((f"(?s)(?P<about>.+?): {pattern}", code) for pattern, code in (*_LEFT_OUT, *_CONTENTS)),
]
"""Patterns with their codes. The first that matches a whole sentence gives its key."""
