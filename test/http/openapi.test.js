import { Validator } from '@seriousme/openapi-schema-validator';
import { expect, test } from 'vitest';
import { OPERATIONS } from '../../src/operations/list.ts';
import { routeOf } from '../../src/operations/operation.ts';
import { sharedGateway } from '../support/fixtures.js';

const gateway = sharedGateway({ FQDN: 'https://shell.example.com/gate' });
const fetchDocument = async () => (await fetch(`${gateway.url}/openapi.json`)).json();

test('/openapi.json needs no key, and is valid OpenAPI 3.1', async () => {
  const validator = new Validator();
  expect(await validator.validate(await fetchDocument())).toEqual({ valid: true });
  expect(validator.version).toBe('3.1');
});

test('it has every operation, with the types and limits that requests are checked by', async () => {
  const { paths, servers } = await fetchDocument();
  expect([Object.keys(paths), servers]).toEqual([OPERATIONS.map(routeOf), [{ url: 'https://shell.example.com/gate' }]]);
  const operations = Object.values(paths).flatMap(Object.values);
  expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length);
  const untyped = operations
    .flatMap(({ parameters = [] }) => parameters)
    .filter(({ schema, content, description }) => !description || !(content || schema.type || schema.anyOf));
  expect(untyped).toEqual([]);
  expect(paths['/terminal/open'].post.requestBody.content['application/json'].schema).toMatchObject({
    required: ['session'],
    properties: { cols: { type: 'integer', minimum: 2, maximum: 500 }, id: { type: 'string' } },
  });
  expect(Object.keys(paths['/file/write'])).toEqual(['get', 'post', 'put']);
});
