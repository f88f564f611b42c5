"""Ingestion runs, known sites, automatic classes and verdicts."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "ingest_run",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("folder", sa.Text(), nullable=False),
        sa.Column("steps", sa.ARRAY(sa.Text()), nullable=False, comment="Queued for each solution that the run stores"),
        sa.Column("backend_pid", sa.Integer(), nullable=False, comment="Holds the folder's lock while the run lives"),
        sa.Column("started_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column(
            "started_by",
            sa.Text(),
            server_default=sa.text("COALESCE(NULLIF(current_setting('nordb.actor', true), ''), SESSION_USER)"),
            nullable=False,
        ),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("files", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("unchanged", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("deferred", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("inserted", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("skipped", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("refused", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("steps_done", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("steps_failed", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("ingest_run_pkey")),
    )
    op.create_table(
        "review_day",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("day", sa.Date(), nullable=False, comment="UTC; a day's newest row holds"),
        sa.Column("finished", sa.Boolean(), nullable=False),
        sa.Column("last_solution_id", sa.BigInteger(), nullable=False, comment="The newest in the catalog at the time"),
        sa.Column("changed_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column(
            "changed_by",
            sa.Text(),
            server_default=sa.text("COALESCE(NULLIF(current_setting('nordb.actor', true), ''), SESSION_USER)"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("review_day_pkey")),
    )
    op.create_index(op.f("review_day_day_idx"), "review_day", ["day"], unique=False)
    op.create_table(
        "site",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("name_key", sa.Text(), nullable=False, comment="The name, whatever its letter case"),
        sa.Column("kind", sa.Text(), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("radius_km", sa.Double(), nullable=False, comment="From the outline, if there is one"),
        sa.Column("time_zone", sa.Text(), nullable=True),
        sa.Column(
            "outline",
            postgresql.JSONB(astext_type=sa.Text()),
            nullable=True,
            comment="The coordinates of a GeoJSON MultiPolygon",
        ),
        sa.Column("learned_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("learned_time_zone", sa.Text(), nullable=True),
        sa.Column("removed_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint(
            "latitude BETWEEN -90 AND 90 AND longitude BETWEEN -180 AND 180 AND radius_km >= 0",
            name=op.f("site_place_check"),
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("site_pkey")),
        sa.UniqueConstraint("name_key", name=op.f("site_name_key_key")),
    )
    op.create_table(
        "blasting_hour",
        sa.Column("site_id", sa.BigInteger(), nullable=False),
        sa.Column("weekday", sa.Integer(), nullable=False, comment="1 is Monday"),
        sa.Column("hour", sa.Integer(), nullable=False, comment="In the site's learned_time_zone"),
        sa.Column("explosion_count", sa.Integer(), nullable=False),
        sa.Column("in_window", sa.Boolean(), nullable=False),
        sa.CheckConstraint("weekday BETWEEN 1 AND 7 AND hour BETWEEN 0 AND 23", name=op.f("blasting_hour_range_check")),
        sa.ForeignKeyConstraint(["site_id"], ["site.id"], name=op.f("blasting_hour_site_id_fkey")),
        sa.PrimaryKeyConstraint("site_id", "weekday", "hour", name=op.f("blasting_hour_pkey")),
    )
    op.create_table(
        "ingest_file",
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("signature", sa.Text(), nullable=False, comment="Size and times when it was last read"),
        sa.Column("run_id", sa.BigInteger(), nullable=False),
        sa.Column("refused", sa.Integer(), nullable=False),
        sa.Column(
            "awaits_events_until",
            sa.DateTime(timezone=True),
            nullable=True,
            comment="Set for a class file that names events not yet stored",
        ),
        sa.ForeignKeyConstraint(["run_id"], ["ingest_run.id"], name=op.f("ingest_file_run_id_fkey")),
        sa.PrimaryKeyConstraint("path", name=op.f("ingest_file_pkey")),
    )
    op.create_table(
        "ingest_refusal",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("run_id", sa.BigInteger(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("line_number", sa.Integer(), nullable=True),
        sa.Column("message", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["ingest_run.id"], name=op.f("ingest_refusal_run_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("ingest_refusal_pkey")),
    )
    op.create_index(op.f("ingest_refusal_run_id_idx"), "ingest_refusal", ["run_id"], unique=False)
    op.create_table(
        "automatic_class",
        sa.Column("solution_id", sa.BigInteger(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("probability", sa.Double(), nullable=True),
        sa.Column("score", sa.Double(), nullable=True, comment="As the classifier wrote it"),
        sa.Column("certainty", sa.Text(), nullable=True, comment="As the classifier wrote it"),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("stored_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column(
            "stored_by",
            sa.Text(),
            server_default=sa.text("COALESCE(NULLIF(current_setting('nordb.actor', true), ''), SESSION_USER)"),
            nullable=False,
        ),
        sa.CheckConstraint(
            "number BETWEEN 1 AND 7 AND probability BETWEEN 0 AND 1", name=op.f("automatic_class_range_check")
        ),
        sa.ForeignKeyConstraint(["solution_id"], ["solution.id"], name=op.f("automatic_class_solution_id_fkey")),
        sa.PrimaryKeyConstraint("solution_id", name=op.f("automatic_class_pkey")),
    )
    op.create_table(
        "follow_up",
        sa.Column("solution_id", sa.BigInteger(), nullable=False),
        sa.Column("step", sa.Text(), nullable=False),
        sa.Column("run_id", sa.BigInteger(), nullable=False),
        sa.Column("state", sa.Text(), server_default=sa.text("'waiting'"), nullable=False),
        sa.Column("attempts", sa.Integer(), server_default=sa.text("0"), nullable=False),
        sa.Column("attempted_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("message", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "state IN ('waiting', 'started', 'failed', 'done', 'dismissed')", name=op.f("follow_up_state_check")
        ),
        sa.ForeignKeyConstraint(["run_id"], ["ingest_run.id"], name=op.f("follow_up_run_id_fkey")),
        sa.ForeignKeyConstraint(["solution_id"], ["solution.id"], name=op.f("follow_up_solution_id_fkey")),
        sa.PrimaryKeyConstraint("solution_id", "step", name=op.f("follow_up_pkey")),
    )
    op.create_index(
        "follow_up_open_idx",
        "follow_up",
        ["step"],
        unique=False,
        postgresql_where=sa.text("state IN ('waiting', 'started', 'failed')"),
    )
    op.create_table(
        "site_mark",
        sa.Column("solution_id", sa.BigInteger(), nullable=False),
        sa.Column("site_id", sa.BigInteger(), nullable=False),
        sa.Column("distance_km", sa.Double(), nullable=False),
        sa.Column(
            "in_window",
            sa.Boolean(),
            nullable=True,
            comment="NULL where the site has no window, or the solution no time of day",
        ),
        sa.Column("evidence", sa.Text(), nullable=False),
        sa.Column("marked_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column(
            "marked_by",
            sa.Text(),
            server_default=sa.text("COALESCE(NULLIF(current_setting('nordb.actor', true), ''), SESSION_USER)"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(["site_id"], ["site.id"], name=op.f("site_mark_site_id_fkey")),
        sa.ForeignKeyConstraint(["solution_id"], ["solution.id"], name=op.f("site_mark_solution_id_fkey")),
        sa.PrimaryKeyConstraint("solution_id", name=op.f("site_mark_pkey")),
    )
    op.create_index(op.f("site_mark_site_id_idx"), "site_mark", ["site_id"], unique=False)
    op.create_table(
        "verdict",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("subject_id", sa.BigInteger(), nullable=False, comment="The solution that was judged"),
        sa.Column("solution_id", sa.BigInteger(), nullable=True, comment="The REV that the verdict made"),
        sa.Column(
            "last_solution_id", sa.BigInteger(), nullable=False, comment="The newest in the catalog after the verdict"
        ),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("decided_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column(
            "decided_by",
            sa.Text(),
            server_default=sa.text("COALESCE(NULLIF(current_setting('nordb.actor', true), ''), SESSION_USER)"),
            nullable=False,
        ),
        sa.Column("undone_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("undone_by", sa.Text(), nullable=True),
        sa.CheckConstraint("action IN ('accept', 'readings', 'replace', 'trash')", name=op.f("verdict_action_check")),
        sa.ForeignKeyConstraint(["solution_id"], ["solution.id"], name=op.f("verdict_solution_id_fkey")),
        sa.ForeignKeyConstraint(["subject_id"], ["solution.id"], name=op.f("verdict_subject_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("verdict_pkey")),
        sa.UniqueConstraint("solution_id", name=op.f("verdict_solution_id_key")),
    )
    op.create_index(op.f("verdict_subject_id_idx"), "verdict", ["subject_id"], unique=False)
    op.create_table(
        "verdict_trash",
        sa.Column("verdict_id", sa.BigInteger(), nullable=False),
        sa.Column("solution_id", sa.BigInteger(), nullable=False),
        sa.Column("old_type", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["solution_id"], ["solution.id"], name=op.f("verdict_trash_solution_id_fkey")),
        sa.ForeignKeyConstraint(["verdict_id"], ["verdict.id"], name=op.f("verdict_trash_verdict_id_fkey")),
        sa.PrimaryKeyConstraint("verdict_id", "solution_id", name=op.f("verdict_trash_pkey")),
    )
