"""Source parameters, calibrations and velocity models."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "calibration",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False, comment="The newest of a name and method is in use"),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("settings", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("event_count", sa.Integer(), nullable=False),
        sa.Column("details", postgresql.JSONB(astext_type=sa.Text()), nullable=True),
        sa.Column("program_version", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column(
            "created_by",
            sa.Text(),
            server_default=sa.text("COALESCE(NULLIF(current_setting('nordb.actor', true), ''), SESSION_USER)"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("calibration_pkey")),
    )
    op.create_index(op.f("calibration_name_idx"), "calibration", ["name"], unique=False)
    op.create_table(
        "velocity_model",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("layers", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("corrections", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column(
            "created_by",
            sa.Text(),
            server_default=sa.text("COALESCE(NULLIF(current_setting('nordb.actor', true), ''), SESSION_USER)"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("name", name=op.f("velocity_model_pkey")),
    )
    op.create_table(
        "attenuation",
        sa.Column("calibration_id", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("frequency_hz", sa.Double(), nullable=False),
        sa.Column("g0_per_m", sa.Double(), nullable=True),
        sa.Column("log_g0_spread", sa.Double(), nullable=True),
        sa.Column("b_per_s", sa.Double(), nullable=True),
        sa.Column("log_b_spread", sa.Double(), nullable=True),
        sa.Column("event_count", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["calibration_id"], ["calibration.id"], name=op.f("attenuation_calibration_id_fkey")),
        sa.PrimaryKeyConstraint("calibration_id", "position", name=op.f("attenuation_pkey")),
    )
    op.create_table(
        "site_term",
        sa.Column("calibration_id", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("network", sa.Text(), nullable=True),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("location", sa.Text(), nullable=True),
        sa.Column("frequency_hz", sa.Double(), nullable=False),
        sa.Column("factor", sa.Double(), nullable=False),
        sa.Column("log_spread", sa.Double(), nullable=True),
        sa.Column("event_count", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["calibration_id"], ["calibration.id"], name=op.f("site_term_calibration_id_fkey")),
        sa.PrimaryKeyConstraint("calibration_id", "position", name=op.f("site_term_pkey")),
    )
    op.add_column("analysis_run", sa.Column("log_corner_frequency_error", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("falloff", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("falloff_error", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("sharpness", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("t_star_s", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("t_star_error_s", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("radius_m", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("log_stress_drop_error", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("radiated_energy_j", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("apparent_stress_mpa", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("moment_ml", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("misfit", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("flags", sa.Text(), nullable=True))
    op.add_column("analysis_run", sa.Column("details", postgresql.JSONB(astext_type=sa.Text()), nullable=True))
    op.add_column("analysis_run", sa.Column("strike_deg", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("dip_deg", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("rake_deg", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("plane_error_deg", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("probability", sa.Double(), nullable=True))
    op.add_column("analysis_run", sa.Column("quality", sa.Text(), nullable=True))
    op.add_column("analysis_station", sa.Column("magnitude_error", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("m0_n_m", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("corner_frequency_hz", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("log_corner_frequency_error", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("falloff", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("falloff_error", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("sharpness", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("t_star_s", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("t_star_error_s", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("radius_m", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("stress_drop_mpa", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("log_stress_drop_error", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("radiated_energy_j", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("apparent_stress_mpa", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("moment_ml", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("misfit", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("flags", sa.Text(), nullable=True))
    op.add_column("analysis_station", sa.Column("details", postgresql.JSONB(astext_type=sa.Text()), nullable=True))
    op.add_column("analysis_station", sa.Column("azimuth_deg", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("takeoff_angle_deg", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("plateau_m_s", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("polarity", sa.Integer(), nullable=True))
    op.add_column("analysis_station", sa.Column("polarity_weight", sa.Double(), nullable=True))
    op.add_column("analysis_station", sa.Column("polarity_estimated", sa.Boolean(), nullable=True))
