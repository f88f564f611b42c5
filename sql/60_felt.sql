-- Each linked report with the root that now holds its event.
CREATE OR REPLACE VIEW felt_link AS
SELECT felt_report.id AS report_id,
       CASE WHEN merged_into_id IS NULL THEN root_id ELSE current_root(root_id) END AS root_id,
       sensation, min_intensity, max_intensity
FROM felt_report JOIN root ON root.id = root_id;

-- The roots that linked reports mark as felt.
CREATE OR REPLACE VIEW felt_root AS SELECT DISTINCT root_id FROM felt_link WHERE sensation <> 'not felt';
