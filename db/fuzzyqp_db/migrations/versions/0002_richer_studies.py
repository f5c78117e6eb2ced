"""Trapezoids, budgets of evaluations, priorities, races, large instances, and what edits and archives need.

It only adds columns that have a default, and tables. So it rewrites no row, however large the database is, and a
worker of the first release can go on with the study that it is working on.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("studies", sa.Column("priority", sa.Integer(), nullable=False, server_default=sa.text("0")))
    op.add_column("studies", sa.Column("race", sa.Text()))
    op.add_column("configurations", sa.Column("max_evaluations", sa.BigInteger()))
    op.add_column("study_instances", sa.Column("shape", sa.Double(), nullable=False, server_default=sa.text("1.0")))
    op.add_column("study_instances", sa.Column("ends", sa.Integer(), nullable=False, server_default=sa.text("3")))
    op.add_column("results", sa.Column("core_low", sa.Double()))
    op.add_column("results", sa.Column("core_high", sa.Double()))
    op.add_column("results", sa.Column("frozen", sa.Boolean()))
    op.create_table(
        "instance_parts",
        sa.Column("instance_id", sa.Integer(), sa.ForeignKey("instances.id"), primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("data", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "former_members",
        sa.Column("study_id", sa.Integer(), sa.ForeignKey("studies.id"), primary_key=True),
        sa.Column("digest", sa.Text(), primary_key=True),
        sa.Column("description", sa.Text(), nullable=False),
    )
    op.create_table(
        "former_sources",
        sa.Column("study_id", sa.Integer(), sa.ForeignKey("studies.id"), primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("source", sa.Text(), nullable=False),
    )
    op.create_table(
        "method_files",
        sa.Column("revision", sa.Text(), primary_key=True),
        sa.Column("path", sa.Text(), primary_key=True),
        sa.Column("content", sa.LargeBinary(), nullable=False),
    )
