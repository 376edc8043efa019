"""Recognises the notices of schema 2, which stored each as a sentence and without a code.

Only the migration reads this. The patterns are of what was released, so they never change.
"""

import re

from grader.messages import Message

WITHOUT_FLAG = (
    "choose with -a, or give it the assignment's name",
    "choose the assignment, or name the file after it",
)
"""The one flag that a stored sentence names, and the words that take its place."""

_NEWER_ATTEMPT_REASONS = {
    "in a folder that someone else owns": "foreign_owner",
    "past the cut-off": "past_cutoff",
}
"""The others were one word, which is now their code."""

_OF_GRADES = [
    (r"Handed in .*, which is past the cut-off, so it earns nothing\.", "past_cutoff"),
    (r"Canvas marks it late without saying by how much, .*", "late_by_unknown_time"),
    (r"(?P<about>\w+) went over a limit\.", "over_limit"),
    (r".* is no longer a student of the course in the LMS", "left_lms"),
    (r"Only the name shows that .* may be the LMS's (?P<about>.*)", "lms_namesake"),
    (r"The work of (?P<about>.*) may be this student's\.", "may_own_other_work"),
    (r"It is named for the group (?P<about>.*), and reaches this member alone\..*", "not_shared"),
    (r"It is named for the group (?P<about>.*), but came from .*", "sender_not_in_group"),
    (r"Its group, (?P<about>.*), is on two rosters\..*", "group_on_two_rosters"),
    (r"It has Moodle's number (?P<about>\S+), and .*", "other_moodle_number"),
    (r"Moodle's worksheet says that they handed in, but .*", "work_not_found"),
    (r"Grading it again failed, so its earlier result stands: .*", "regrade_failed"),
    (r"Its result is from an earlier version of the suite\.", "stale_result"),
    (r"A newer attempt is (?P<reason>.*?), so this one counts: (?P<about>.*)", "newer_attempt"),
    (r"(?P<about>.*) differs from it, and nothing says which .*", "unordered_attempts"),
    (r"Another attempt was late\. This one has no recorded time, .*", "undated_after_late"),
    (r"It has no time, and counts only as .* upload (?P<about>\w+)\.", "undated_after_upload"),
    (r"Moodle has it as a draft that was never submitted\.", "moodle_draft"),
    (r"It still counts, but Moodle no longer has it as submitted\.", "moodle_withdrawn"),
    (r"It still counts, but .* is gone, or is now under another name\.", "file_gone"),
    (r"The code of (?P<about>\w+) was handed in again after it was voided\.", "void_sent_again"),
    (r"The mark '(?P<about>.*)' is not applied: .*", "mark_not_applied"),
    (
        r"The score that was set for '(?P<about>.*)' is not applied\..*",
        "set_part_gone",
    ),
    (r"'(?P<about>.*)' was set to .* in answer to a request, and is now .*", "set_part_resized"),
    (r"The score that was set for (?P<about>\w+) is not applied: .*", "set_exercise_gone"),
    (r"It was marked for '(?P<about>.*)', which the rubric no longer has\..*", "marked_part_gone"),
    (r"Attempt (?P<about>\d+) was marked, but no longer counts, .*", "marks_superseded"),
    (r"Moodle's worksheet gives it the time of earlier and different .*", "worksheet_out_of_date"),
    (r"Moodle's worksheet shows a later hand-in, but the code .*", "download_out_of_date"),
    (r"the clocks changed around .*, so it may have come an hour later", "clocks_changed"),
    (r"Its time on the worksheet, .* The time was taken\.", "worksheet_time_taken"),
    (r"Its time on the worksheet, .* Moodle's word was taken\.", "worksheet_word_taken"),
    (r".* replaces (?P<about>.*), and only its folder suggests that .*", "replaces_other_file"),
]
_FLAGS = [
    (r"(?P<about>\w+): its counted work grows as n\^\S+, too slowly .*", "too_little_work"),
    (r"\w+: (?P<about>.+) failed because the work inside .+ cannot be counted.*", "uncounted_work"),
    (r"\w+: the clock decided (?P<about>.+) narrowly, at \d+% of .*", "narrow_time_margin"),
    (r"(?P<about>.+) uses \S+, which can get round the off-limits list .*", "introspection"),
    (r"It hung repeatedly and passed no check, .*", "repeated_hangs"),
    (r"A top-level statement used most or all of its time, .*", "slow_statement"),
    (r"(?:Twice it met|It reached) the wall-clock backstop.*", "stalled"),
]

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
_OF_INTAKE = [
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

_PATTERNS = [
    *_OF_GRADES,
    *_FLAGS,
    *_OF_INTAKE,
    *_LEFT_OUT,
    *((f"(?P<about>.+?): {pattern}", code) for pattern, code in (*_LEFT_OUT, *_CONTENTS)),
]


def identified(sentence: str) -> Message:
    """Give a stored sentence with the code that it has today, by the first pattern that fits."""
    for pattern, code in _PATTERNS:
        if match := re.fullmatch(pattern, sentence, re.DOTALL):
            about = match.groupdict().get("about", "")
            if code == "fits_several_rows":
                about = ", ".join(sorted(about.split(", ")))
            elif code == "newer_attempt":
                about = f"{_NEWER_ATTEMPT_REASONS.get(match['reason'], match['reason'])} {about}"
            return Message(sentence.replace(*WITHOUT_FLAG), code=code, about=about)
    return Message(sentence)
