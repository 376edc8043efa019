"""The gradebook's tables as they are today. `migrations.py` brings an older file up to them.

They hold evidence and decisions. Whose work an attempt is, whether it counts and what it is worth
are never stored: they are derived on every reading.
"""

SCHEMA = 3
APPLICATION_ID = int.from_bytes(b"NumG")

TABLES = """
CREATE TABLE course (
    root BLOB NOT NULL,
    seal TEXT NOT NULL,  -- a hash of its secret seed
    reported TEXT NOT NULL DEFAULT '',  -- a hash of the settings when scores were last reported
    address TEXT NOT NULL DEFAULT ''  -- where the server last listened
);
CREATE TABLE assignments (
    id TEXT PRIMARY KEY,
    fingerprint TEXT NOT NULL,  -- of the suite at the last run
    points TEXT NOT NULL DEFAULT '{}',  -- JSON, by exercise
    migrated INTEGER NOT NULL DEFAULT 0  -- it was first graded under schema 1
);
CREATE TABLE rosters (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,  -- 'roster', 'worksheet', 'lms', or 'migrated' for schema 1's students
    assignment TEXT NOT NULL,  -- a worksheet's
    digest TEXT NOT NULL,
    replaced INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE mentions (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    role TEXT NOT NULL,  -- see evidence.MentionRole
    assignment TEXT NOT NULL,
    id TEXT NOT NULL,
    name TEXT NOT NULL,
    identifiers TEXT NOT NULL,  -- JSON
    roster INTEGER REFERENCES rosters,  -- it stands only as long as this roster does
    details TEXT NOT NULL DEFAULT '{}',  -- JSON: the rest of a roster's row
    signed_in INTEGER NOT NULL DEFAULT 0,  -- its work was uploaded for a known student
    absence TEXT NOT NULL DEFAULT '',  -- why nothing could be taken from under this name
    source BLOB NOT NULL DEFAULT x'',  -- the path in which it was last found
    run INTEGER NOT NULL DEFAULT 0,  -- the run that last found it
    read_with INTEGER REFERENCES rosters  -- the last roster that came together with it
);
CREATE INDEX mentions_by_id ON mentions (id, assignment);
CREATE INDEX mentions_by_source ON mentions (source);
CREATE INDEX mentions_by_roster ON mentions (roster) WHERE roster NOT NULL;
CREATE TABLE terms (
    term TEXT NOT NULL,  -- mentions that could be one student share a term
    mention INTEGER NOT NULL REFERENCES mentions,
    PRIMARY KEY (term, mention)
) WITHOUT ROWID;
CREATE INDEX terms_by_mention ON terms (mention);
CREATE TABLE attempts (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    mention INTEGER NOT NULL REFERENCES mentions,
    assignment TEXT NOT NULL,
    identity TEXT NOT NULL,  -- a hash of what makes it this attempt and no other
    digest TEXT NOT NULL,
    prose TEXT,  -- a hash of its written answers. NULL from schema 1, which did not keep them
    written_time TEXT NOT NULL,
    upload INTEGER NOT NULL,
    marked_late INTEGER NOT NULL,
    foreign_owner TEXT NOT NULL,
    worksheets TEXT NOT NULL DEFAULT '[]',  -- JSON: what Moodle's worksheets said of it
    may_count INTEGER NOT NULL,
    first_seen INTEGER NOT NULL,  -- these three are on one counter, which only rises
    last_seen INTEGER NOT NULL,
    run INTEGER NOT NULL,
    origin TEXT NOT NULL,
    place BLOB NOT NULL DEFAULT x'',  -- the origin as a full path
    source BLOB NOT NULL DEFAULT x'',  -- the path that was named, which holds it
    gone INTEGER NOT NULL DEFAULT 0,  -- it seems to have been taken out of there on purpose
    warnings TEXT NOT NULL,  -- JSON
    warning_keys TEXT NOT NULL DEFAULT '[]',  -- JSON: see Message.key
    fault TEXT NOT NULL DEFAULT '',  -- why the last try to grade it failed
    graded_with TEXT  -- see attempts.py. NULL while nobody is known to have handed it in
);
CREATE INDEX attempts_by_mention ON attempts (mention);
CREATE INDEX attempts_by_digest ON attempts (digest, place);
CREATE INDEX attempts_by_arrival ON attempts (last_seen);
CREATE INDEX attempts_by_source ON attempts (source);
CREATE INDEX attempts_by_grading ON attempts (assignment, graded_with);
CREATE TABLE sources (
    attempt INTEGER PRIMARY KEY REFERENCES attempts ON DELETE CASCADE,
    submission BLOB NOT NULL
);
CREATE TABLE results (
    attempt INTEGER PRIMARY KEY REFERENCES attempts ON DELETE CASCADE,
    fingerprint TEXT NOT NULL,
    confined INTEGER NOT NULL,
    stalled INTEGER NOT NULL,
    status TEXT NOT NULL,
    score REAL NOT NULL,
    graded_at TEXT NOT NULL,
    result BLOB NOT NULL,
    suspects BLOB  -- see line_search.py. NULL until it has been searched
);
CREATE TABLE decisions (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    subject INTEGER REFERENCES mentions,
    decision TEXT NOT NULL,  -- JSON: see evidence.Decision
    replaced_by INTEGER REFERENCES decisions
);
CREATE INDEX decisions_by_subject ON decisions (subject);
CREATE TABLE rubrics (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    assignment TEXT NOT NULL,
    entry TEXT NOT NULL  -- JSON: see marks.RubricEntry
);
CREATE INDEX rubrics_by_assignment ON rubrics (assignment);
CREATE TABLE marks (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    attempt INTEGER NOT NULL REFERENCES attempts,
    assignment TEXT NOT NULL,
    kind TEXT NOT NULL,
    entry TEXT NOT NULL  -- JSON: see marks.MarkEntry
);
CREATE INDEX marks_by_attempt ON marks (attempt);
CREATE INDEX marks_by_kind ON marks (assignment, kind);
CREATE TABLE requests (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    attempt INTEGER NOT NULL REFERENCES attempts,
    question TEXT NOT NULL  -- JSON: see marks.Question
);
CREATE INDEX requests_by_attempt ON requests (attempt);
CREATE TABLE answers (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    request INTEGER NOT NULL REFERENCES requests,
    answer TEXT NOT NULL  -- JSON: see marks.Answer
);
CREATE INDEX answers_by_request ON answers (request);
CREATE TABLE reported (
    student TEXT NOT NULL,
    assignment TEXT NOT NULL,
    facts TEXT NOT NULL,  -- JSON: see events.ReportedScore. No grade depends on it
    PRIMARY KEY (student, assignment)
) WITHOUT ROWID;
CREATE TABLE events (  -- see events.py. No grade depends on it
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    mention INTEGER,  -- whose it is. NULL if it may concern anyone
    attempt INTEGER,
    score_before REAL,  -- these two are of the result that a regrade replaced
    max_score_before REAL
);
CREATE INDEX events_of_regrades ON events (key) WHERE score_before NOT NULL;
CREATE TABLE cursors (reader TEXT PRIMARY KEY, event INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE notices (source BLOB NOT NULL, selection TEXT NOT NULL, notice BLOB NOT NULL);
CREATE INDEX notices_by_source ON notices (source);
CREATE TABLE accounts (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    role TEXT NOT NULL,  -- see evidence.Role
    name TEXT NOT NULL,  -- a student's id when they were invited, or what staff sign with
    subject INTEGER REFERENCES mentions,  -- a student as they were known then
    was_listed INTEGER NOT NULL,
    salt TEXT NOT NULL,
    link TEXT NOT NULL UNIQUE,  -- these two are hashes
    token TEXT NOT NULL UNIQUE,
    revoked INTEGER NOT NULL DEFAULT 0,
    lms_course INTEGER,  -- these two say whose launches it is for. NULL if it was invited
    lms_user TEXT
);
CREATE INDEX accounts_by_lms_user ON accounts (lms_user) WHERE lms_user NOT NULL;
CREATE INDEX accounts_by_subject ON accounts (subject);
CREATE TABLE uploads (
    attempt INTEGER PRIMARY KEY REFERENCES attempts ON DELETE CASCADE,
    account INTEGER NOT NULL REFERENCES accounts,
    name TEXT NOT NULL,
    data BLOB  -- the file as it was sent. NULL once the account has used up its space
);
CREATE INDEX uploads_by_account ON uploads (account);
CREATE TABLE lms_registrations (  -- secrets with which an LMS may yet register
    secret TEXT PRIMARY KEY,  -- a hash
    author TEXT NOT NULL,
    expires REAL NOT NULL
);
CREATE TABLE lms_platforms (  -- see lti/records.py
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    issuer TEXT NOT NULL,
    client_id TEXT NOT NULL,
    login_url TEXT NOT NULL,
    token_url TEXT NOT NULL,
    keys_url TEXT NOT NULL,
    audience TEXT NOT NULL,
    UNIQUE (issuer, client_id)
);
CREATE TABLE lms_nonces (nonce TEXT PRIMARY KEY, expires REAL NOT NULL) WITHOUT ROWID;
CREATE TABLE lms_courses (  -- see lti/records.py
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    platform INTEGER NOT NULL REFERENCES lms_platforms,
    deployment TEXT NOT NULL,
    context TEXT NOT NULL,
    title TEXT NOT NULL,
    asked_by TEXT NOT NULL,
    members_url TEXT NOT NULL,
    columns_url TEXT NOT NULL,
    scopes TEXT NOT NULL,
    approved INTEGER NOT NULL DEFAULT 0,
    synced TEXT NOT NULL DEFAULT '',
    problem TEXT NOT NULL DEFAULT '',
    UNIQUE (platform, deployment, context)
);
CREATE TABLE lms_members (
    key INTEGER PRIMARY KEY,
    course INTEGER NOT NULL REFERENCES lms_courses ON DELETE CASCADE,
    user TEXT NOT NULL,  -- also the id of a student's rows on the 'lms' roster
    subject TEXT NOT NULL,  -- the LMS's own id
    launched_as TEXT NOT NULL DEFAULT '',  -- the role in their last launch, until it is outdated
    launched REAL NOT NULL DEFAULT 0,
    listed_as TEXT NOT NULL DEFAULT '',  -- the role on the class list
    UNIQUE (user, course)
);
CREATE TABLE lms_columns (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    course INTEGER NOT NULL REFERENCES lms_courses ON DELETE CASCADE,
    url TEXT NOT NULL,
    title TEXT NOT NULL,
    named TEXT NOT NULL,  -- what its link last named, which may be a prefix of an id
    assignment TEXT NOT NULL,  -- the id whose scores it takes, which staff may have chosen
    resolved INTEGER NOT NULL DEFAULT 0  -- until then, `assignment` is as the link wrote it
);
CREATE TABLE lms_scores (  -- see lti/outbox.py. No grade depends on it
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    lms_column INTEGER NOT NULL REFERENCES lms_columns ON DELETE CASCADE,
    user TEXT NOT NULL,
    wanted TEXT NOT NULL,  -- JSON, or '' for no score. It waits while it differs from the next
    sent TEXT NOT NULL DEFAULT '',
    not_before REAL NOT NULL DEFAULT 0,  -- the second after that of the last try
    next_try REAL NOT NULL DEFAULT 0,
    tries INTEGER NOT NULL DEFAULT 0,
    problem TEXT NOT NULL DEFAULT '',
    refused INTEGER NOT NULL DEFAULT 0,
    UNIQUE (user, lms_column)
);
CREATE INDEX lms_scores_waiting ON lms_scores (next_try) WHERE wanted != sent;
CREATE TABLE actions (  -- what staff did, besides making decisions
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    at TEXT NOT NULL,
    author TEXT NOT NULL,
    words TEXT NOT NULL
);
"""
