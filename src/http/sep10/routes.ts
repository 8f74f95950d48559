import { Router } from 'express';
import { z } from 'zod';
import { parseInput } from '../../common/validation.js';
import { readBody, readQuery } from '../input.js';
import type { Services } from '../services.js';

const challengeQuery = z.object({
  account: z.string(),
  memo: z.string().optional(),
  home_domain: z.string().optional(),
  client_domain: z.string().optional(),
});
const tokenRequest = z.object({ transaction: z.string() });

export function sep10Routes({ sep10 }: Services): Router {
  return Router()
    .get('/', async (req, res) => {
      const { account, memo, home_domain, client_domain } = parseInput(challengeQuery, readQuery(req));
      res.json(
        await sep10.challenge({ account, memo, homeDomain: home_domain, clientDomain: client_domain }),
      );
    })
    .post('/', async (req, res) => {
      const { transaction } = parseInput(tokenRequest, await readBody(req, res));
      res.json({ token: await sep10.token(transaction) });
    });
}
