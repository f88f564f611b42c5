"""Stations, waveforms, felt reports, analysis results and bulletins."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "bulletin",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("period", sa.Text(), nullable=False),
        sa.Column("final", sa.Boolean(), nullable=False),
        sa.Column(
            "scope", sa.Text(), nullable=False, comment="The filters besides the date; each has editions of its own"
        ),
        sa.Column("edition", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column(
            "content",
            postgresql.JSONB(astext_type=sa.Text()),
            nullable=False,
            comment="All that it shows which the catalog could later change",
        ),
        sa.Column("differences", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column(
            "created_by",
            sa.Text(),
            server_default=sa.text("COALESCE(NULLIF(current_setting('nordb.actor', true), ''), SESSION_USER)"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("bulletin_pkey")),
        sa.UniqueConstraint(
            "period", "final", "scope", "edition", name=op.f("bulletin_period_final_scope_edition_key")
        ),
    )
    op.create_table(
        "network",
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("xml", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("code", name=op.f("network_pkey")),
    )
    op.create_table(
        "waveform_file",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.Column("modified_ns", sa.BigInteger(), nullable=False),
        sa.Column("format", sa.Text(), nullable=True, comment="NULL for a file that holds no waveforms"),
        sa.PrimaryKeyConstraint("id", name=op.f("waveform_file_pkey")),
        sa.UniqueConstraint("path", name=op.f("waveform_file_path_key")),
    )
    op.create_table(
        "waveform_source",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False, comment="sds or fdsn"),
        sa.Column("address", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("waveform_source_pkey")),
        sa.UniqueConstraint("address", name=op.f("waveform_source_address_key")),
    )
    op.create_table(
        "bulletin_file",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("bulletin_id", sa.BigInteger(), nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("template_fingerprint", sa.LargeBinary(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["bulletin_id"], ["bulletin.id"], name=op.f("bulletin_file_bulletin_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("bulletin_file_pkey")),
        sa.UniqueConstraint(
            "bulletin_id",
            "format",
            "template_fingerprint",
            name=op.f("bulletin_file_bulletin_id_format_template_fingerprint_key"),
        ),
    )
    op.create_table(
        "channel",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("network", sa.Text(), nullable=True),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("start_time", sa.DateTime(timezone=True), nullable=True),
        sa.Column("end_time", sa.DateTime(timezone=True), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("xml", sa.Text(), nullable=True),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("depth_m", sa.Double(), nullable=True),
        sa.Column("azimuth_deg", sa.Double(), nullable=True),
        sa.Column("dip_deg", sa.Double(), nullable=True),
        sa.Column("sample_rate_hz", sa.Double(), nullable=True),
        sa.Column("sensor", sa.Text(), nullable=True),
        sa.Column("sensitivity", sa.Double(), nullable=True),
        sa.Column("sensitivity_frequency_hz", sa.Double(), nullable=True),
        sa.Column("input_unit", sa.Text(), nullable=True),
        sa.Column("response_xml", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["network"], ["network.code"], name=op.f("channel_network_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("channel_pkey")),
    )
    op.create_index(op.f("channel_station_idx"), "channel", ["station"], unique=False)
    op.create_table(
        "felt_report",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("time_error_s", sa.Double(), nullable=False),
        sa.Column("sensation", sa.Text(), nullable=False),
        sa.Column("min_intensity", sa.Integer(), nullable=True),
        sa.Column("max_intensity", sa.Integer(), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("locality", sa.Text(), nullable=True),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("submitted_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column(
            "root_id", sa.BigInteger(), nullable=True, comment="May have been merged since: see the view felt_link"
        ),
        sa.Column("fingerprint", sa.LargeBinary(), nullable=False),
        sa.Column("explained_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column(
            "explained_by",
            sa.Text(),
            server_default=sa.text("COALESCE(NULLIF(current_setting('nordb.actor', true), ''), SESSION_USER)"),
            nullable=False,
        ),
        sa.CheckConstraint(
            "sensation IN ('not felt', 'felt', 'heard', 'felt and heard')", name=op.f("felt_report_sensation_check")
        ),
        sa.CheckConstraint(
            "1 <= min_intensity AND min_intensity <= max_intensity AND max_intensity <= 12",
            name=op.f("felt_report_intensity_check"),
        ),
        sa.CheckConstraint("root_id IS NULL OR cause IS NULL", name=op.f("felt_report_one_cause_check")),
        sa.ForeignKeyConstraint(["root_id"], ["root.id"], name=op.f("felt_report_root_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("felt_report_pkey")),
        sa.UniqueConstraint("fingerprint", name=op.f("felt_report_fingerprint_key")),
    )
    op.create_index(op.f("felt_report_root_id_idx"), "felt_report", ["root_id"], unique=False)
    op.create_index(op.f("felt_report_time_idx"), "felt_report", ["time"], unique=False)
    op.create_table(
        "station",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("network", sa.Text(), nullable=True),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("start_time", sa.DateTime(timezone=True), nullable=True),
        sa.Column("end_time", sa.DateTime(timezone=True), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("xml", sa.Text(), nullable=True),
        sa.Column("name", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["network"], ["network.code"], name=op.f("station_network_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("station_pkey")),
    )
    op.create_index(op.f("station_station_idx"), "station", ["station"], unique=False)
    op.create_table(
        "waveform_span",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("file_id", sa.BigInteger(), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("span", postgresql.TSTZRANGE(), nullable=False),
        sa.Column("sample_rate_hz", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["file_id"], ["waveform_file.id"], name=op.f("waveform_span_file_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("waveform_span_pkey")),
    )
    op.create_index(op.f("waveform_span_file_id_idx"), "waveform_span", ["file_id"], unique=False)
    op.create_index(op.f("waveform_span_span_idx"), "waveform_span", ["span"], unique=False, postgresql_using="gist")
    op.create_table(
        "felt_reporter",
        sa.Column("report_id", sa.BigInteger(), nullable=False),
        sa.Column("erase_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("details", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.ForeignKeyConstraint(["report_id"], ["felt_report.id"], name=op.f("felt_reporter_report_id_fkey")),
        sa.PrimaryKeyConstraint("report_id", name=op.f("felt_reporter_pkey")),
    )
    op.create_table(
        "analysis_run",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("solution_id", sa.BigInteger(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("settings", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("agency", sa.Text(), nullable=True),
        sa.Column("magnitude", sa.Double(), nullable=True),
        sa.Column("magnitude_type", sa.Text(), nullable=True),
        sa.Column("magnitude_error", sa.Double(), nullable=True),
        sa.Column("station_count", sa.Integer(), nullable=True),
        sa.Column("m0_n_m", sa.Double(), nullable=True),
        sa.Column("corner_frequency_hz", sa.Double(), nullable=True),
        sa.Column("stress_drop_mpa", sa.Double(), nullable=True),
        sa.Column("program_version", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column(
            "created_by",
            sa.Text(),
            server_default=sa.text("COALESCE(NULLIF(current_setting('nordb.actor', true), ''), SESSION_USER)"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(["solution_id"], ["solution.id"], name=op.f("analysis_run_solution_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("analysis_run_pkey")),
    )
    op.create_index(op.f("analysis_run_solution_id_idx"), "analysis_run", ["solution_id"], unique=False)
    op.create_table(
        "bulletin_solution",
        sa.Column("bulletin_id", sa.BigInteger(), nullable=False),
        sa.Column("solution_id", sa.BigInteger(), nullable=False),
        sa.Column("made", sa.Boolean(), nullable=False, comment="This bulletin made the F solution"),
        sa.ForeignKeyConstraint(["bulletin_id"], ["bulletin.id"], name=op.f("bulletin_solution_bulletin_id_fkey")),
        sa.ForeignKeyConstraint(["solution_id"], ["solution.id"], name=op.f("bulletin_solution_solution_id_fkey")),
        sa.PrimaryKeyConstraint("bulletin_id", "solution_id", name=op.f("bulletin_solution_pkey")),
    )
    op.create_index(op.f("bulletin_solution_solution_id_idx"), "bulletin_solution", ["solution_id"], unique=False)
    op.create_table(
        "analysis_station",
        sa.Column("run_id", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("network", sa.Text(), nullable=True),
        sa.Column("location", sa.Text(), nullable=True),
        sa.Column("channel", sa.Text(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("distance_km", sa.Double(), nullable=True),
        sa.Column("amplitude_nm", sa.Double(), nullable=True),
        sa.Column("period_s", sa.Double(), nullable=True),
        sa.Column("correction", sa.Double(), nullable=True),
        sa.Column("magnitude", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["analysis_run.id"], name=op.f("analysis_station_run_id_fkey")),
        sa.PrimaryKeyConstraint("run_id", "position", name=op.f("analysis_station_pkey")),
    )
