-- The files here run in name order after the migrations, at every `nordb create` and `nordb upgrade`,
-- so each statement must be safe to repeat.

-- Whoever adds or moves solutions holds this until the end of the transaction. Readers never wait for it.
CREATE OR REPLACE FUNCTION lock_catalog() RETURNS void LANGUAGE sql
AS $$ SELECT pg_advisory_xact_lock(86240571834880) $$;

-- Great-circle distance on a sphere, as in nordb/geodesy.py.
CREATE OR REPLACE FUNCTION distance_km(
    latitude_1 float8, longitude_1 float8, latitude_2 float8, longitude_2 float8
) RETURNS float8 LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
AS $$
    SELECT 2 * 6371.0 * asin(least(1, sqrt(
        sind((latitude_2 - latitude_1) / 2) ^ 2
        + cosd(latitude_1) * cosd(latitude_2) * sind((longitude_2 - longitude_1) / 2) ^ 2
    )))
$$;

-- The root that now holds what a root once held. NULL for an unknown id.
CREATE OR REPLACE FUNCTION current_root(root_id bigint) RETURNS bigint LANGUAGE sql STABLE STRICT
AS $$
    WITH RECURSIVE chain AS (
        SELECT id, merged_into_id FROM root WHERE id = root_id
        UNION
        SELECT root.id, root.merged_into_id FROM root JOIN chain ON root.id = chain.merged_into_id
    )
    SELECT id FROM chain WHERE merged_into_id IS NULL
$$;
