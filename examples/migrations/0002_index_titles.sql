-- upgrade
CREATE INDEX CONCURRENTLY products_title ON products (title);
-- rollback
DROP INDEX CONCURRENTLY products_title;
